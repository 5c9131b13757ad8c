"""What to do about a link that cannot be opened. pyvisa-py tells its reasons apart only in words."""

from thermobench.drivers.links.transport import DENIED, IN_USE

_UDEV = "on Linux, add a udev rule that opens this vendor and product to your group, and plug it in again"
# By the kind of address: words of the reason, and their mend. No words at all fit any reason.
_BUSES = {
    "GPIB": {
        "please install": "install Thermobench's extra `gpib` and the card's driver (linux-gpib on Linux); "
        "a Prologix adapter needs neither, but the key 'prologix'",
        "could not locate": "install the card's driver and its library (linux-gpib on Linux)",
        DENIED: "see that you may read and write /dev/gpib0, or your card's device",
        "": "check the address, the cable, and that the card is set up (gpib_config on Linux)",
    },
    "USB": {
        "please install pyusb": "install Thermobench's extra `usb`",
        "backend": "install libusb, which Thermobench's extra `usb` brings",
        DENIED: _UDEV,
        "access denied": _UDEV,
        "langid": _UDEV,  # without permission, not even its serial number can be read
        "no device found": f"check the address and the cable; if they are right, {_UDEV}",
    },
}


def opening_advice(address: str, why: str) -> str:
    if why == IN_USE:
        return "close that program"
    mends = next((each for bus, each in _BUSES.items() if address.startswith(bus)), {})
    if mend := next((each for words, each in mends.items() if words in why.lower()), None):
        return mend
    if why == DENIED and "://" not in address and not address.startswith("TCPIP"):
        return "on Linux, serial ports belong to the group dialout; join it, and log in again"
    return "check the address and the cable"

import pytest
from paths import ROOT

from thermobench.core.errors import InputError
from thermobench.core.service.configuration import load_config, procedure_change
from thermobench.core.service.templates import rigs, template
from thermobench.drivers.factory import FACTORY

RING = 'guard_ring = { source = "meter:206", function = "thermocouple", sensor = "K", junction = "ice" }'


def test_the_root_configuration_is_the_plate_template():
    assert (ROOT / "config.toml").read_text(encoding="utf-8") == template("guarded-hot-plate")


@pytest.mark.parametrize("rig", rigs())
def test_every_template_and_procedure_is_valid_and_simulated(shell, rig):
    shell.configure(rig=rig)
    loaded = load_config(FACTORY, shell.folder.config)
    assert loaded.config.simulated and not loaded.warnings and "simulation" not in loaded.document
    for name in loaded.procedures:
        assert load_config(FACTORY, shell.folder.config, procedure_change(name)).config.bench.procedure == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scan_period", "scan_periode", "bench: unknown key 'scan_periode'; did you mean 'scan_period'"),
        ('"10 s"', "10", 'bench.scan_period: the unit is missing; write it in quotes, like "10 s"'),
        ('"10 s"', '"10 V"', "bench.scan_period: 'V' is the wrong kind of unit"),
        ('"10 s"', "10 s", "line 7"),
        ('address = "sim"', 'address = "port one"', "instrument.meter.address"),
        ('"hmp2020"', '"hmp2002"', "instrument.supply.model: there is no model 'hmp2002'; did you mean 'hmp2020'"),
        ("meter:206", "meter:101", "input 101 is both channel 'guard_ring' and channel 'hot_a1'"),
        ("meter:206", "meter:306", "channel.guard_ring: source: there is no card in slot 3"),
        ("meter:206", "meter:221", "input 221 cannot measure volts"),
        ("meter:206", "metre:206", "did you mean 'meter'"),
        (
            RING,
            RING + '\nprobe = { source = "meter:208", function = "ohms-4w" }\n'
            'other = { source = "meter:218", function = "volts" }',
            "input 218 is both the sense pair of the 4-wire channel 'probe' and channel 'other'",
        ),
        ('sensor = "pt100"', 'sensor = "K"', "channel.reference: sensor: 'K' does not go with"),
        ('junction = "ice"', 'junction = "power"', "channel.guard_ring.junction"),
        ('range = "100 mV", unit', 'range = "200 mV", unit', "channel.imbalance: range: the meter has 0.1, 1"),
        ('"hot - cold"', '"hot - colder"', "channel.drop.formula: unknown name 'colder'"),
        ('"(hot_a + hot_b) / 2"', '"mean"', "depends on itself"),
        ('shunt", unit = "W"', 'shunt", unit = "V"', "the formula gives W"),
        ("max = 12 ", "max = 40 ", "output.heater: 'supply' reaches 0 to 32 V"),
        ('safe_power = "4 W"', "", "output.heater: safe_power: this key is missing"),
        ("safe = 22 ", "safe = 90 ", "output.bath: safe: give a set point between"),
        ("terminal = 2", "terminal = 1", "already output 'heater'"),
        ('["guard_ring"]', '["room"]', "typed by hand"),
        ('heat_capacity = "1.7 kJ/K"', "", "loop.hot: it needs output.heater.heat_capacity"),
        ('["35 °C"]', '["70 °C"]', "a mean of 70 °C with a drop of 16 K cannot be reached"),
        ("sides = 2", "sieds = 2", "study.apparatus: unknown key 'sieds'"),
        ("seed = 1", "sead = 1", "simulation: unknown key 'sead'"),
    ],
)
def test_a_fault_is_named_by_file_and_key(shell, old, new, message):
    shell.configure((old, new))
    with pytest.raises(InputError) as error:
        load_config(FACTORY, shell.folder.config)
    assert message in str(error.value) and "config.toml" in str(error.value)


def test_the_simulator_s_cut_out_and_thickness_do_not_carry_over_to_a_real_bench(shell):
    shell.configure(('"hmp2020"\naddress = "sim"', '"hmp2020"\naddress = "/dev/ttyUSB0"'))
    loaded = load_config(FACTORY, shell.folder.config, ["simulation.thickness_mm=60"])
    assert loaded.config.highest("heater") == pytest.approx((4 * 14.6) ** 0.5, abs=1e-3)
    assert loaded.config.study["specimen"]["thickness"][0]["readings"][0] == 33.71
    assert "guards no real heater" in loaded.warnings[0]

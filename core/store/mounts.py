"""Which kind of file system a path is on. SQLite's write-ahead log needs memory that a network share cannot share."""

import re
from pathlib import Path

MOUNTS = Path("/proc/mounts")
_NETWORK = re.compile(
    r"nfs\d?|cifs|smb\w*|afs|ceph|glusterfs|lustre|9p|davfs|fuse\.(sshfs|rclone|gvfsd-fuse|glusterfs|s3fs)"
)


def network_kind(path: Path) -> str | None:
    """Such as "nfs4". None for a local disk, and where the system does not tell."""
    if (resolved := path.resolve()).drive.startswith("\\\\"):  # a Windows share, also one behind a drive's letter
        return "smb"
    try:
        lines = [line.split() for line in MOUNTS.read_text("utf-8", errors="replace").splitlines()]
    except OSError:
        return None
    kinds = {re.sub(r"\\(\d{3})", lambda code: chr(int(code[1], 8)), line[1]): line[2] for line in lines}
    kind = next((kinds[str(each)] for each in (resolved, *resolved.parents) if str(each) in kinds), "")
    return kind if _NETWORK.fullmatch(kind) else None

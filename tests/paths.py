"""Where the tests find the project's own files."""

import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
SENSOR_TABLES = ROOT / "core" / "sensors" / "published"
FORMATS = ROOT / "tests" / "formats"
COMMAND = Path(sys.executable).with_name("thermobench")

"""Running code in a new process, and hearing its notes."""

import os
import subprocess
import sys


def run(code, folder, **environment):
    options = {"cwd": folder, "env": os.environ | environment, "capture_output": True, "text": True, "timeout": 200}
    done = subprocess.run([sys.executable, "-B", "-c", code], **options)
    assert "Traceback" not in done.stderr
    return done, [line[line.index("safebid: ") :] for line in done.stderr.splitlines() if "safebid: " in line]


def command(words):
    return f"import sys; from safebid_cli.main import main; sys.exit(main({words.split()!r}))"

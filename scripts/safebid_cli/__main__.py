import sys

from safebid_cli.main import main

sys.exit(main())

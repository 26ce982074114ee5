import sys

from tkdsu.cli.main import main

sys.exit(main())

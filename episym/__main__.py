import sys

from episym.cli.main import main

sys.exit(main())

"""`python -m fastlane`."""

from fastlane.cli import main

main()

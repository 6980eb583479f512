"""The compiled core of fastlane. Private: use the `fastlane` package. Start reading at `step`."""

collect_ignore_glob = ["release-*"]  # the starter study has a test of its own, which test_stored_files.py runs

rules:
  unpinned-uses:
    config:
      policies:
        # GitHub's own actions are trusted by tag.
        "actions/*": ref-pin
        "*": hash-pin

# How scripts/lint compares the protocol with release.binpb, the descriptors of the last release.
# After a release: buf build proto --exclude-source-info --output tests/protocol/release.binpb
version: v1
breaking:
  use:
    - FILE

"""What every room uses: errors, argument checks, wording, progress and workers."""

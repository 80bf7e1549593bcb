"""What every subpackage uses: errors, argument checks, wording, progress and workers."""

"""What every layer shares: errors, settings and the kernel decorator."""

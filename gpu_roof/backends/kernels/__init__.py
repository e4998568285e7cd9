"""What each kernel must do, by subject. ``protocol.Backend`` joins them."""

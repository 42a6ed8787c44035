"""What runs where and when: the main thread, the event loop, callbacks and interrupts."""

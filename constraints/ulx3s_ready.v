    // No byte is taken from the moment that the pin rises until the core has left reset.
    wire resetting = reset | (|reset_line);
@PINS@

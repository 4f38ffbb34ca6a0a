"""From the bytes of a holdings file to its lines, without any prices."""

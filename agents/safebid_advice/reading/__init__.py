"""Files in, an account out. `report.py` leads, and `platforms/` has what differs between platforms."""

"""One module for each instrument: async, through its real library, and blind to whether it is simulated."""

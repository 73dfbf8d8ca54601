"""The steps that training and evaluation share: windows, batches, fitting, quantizing."""

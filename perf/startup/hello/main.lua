-- The cost of starting and stopping.
print("Hello, world")

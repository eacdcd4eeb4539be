outside(x)

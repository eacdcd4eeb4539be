fun tick(i) = let r = extern put(i) in tick(i + 1) in
tick(0)

fun tick(i) = let r = extern put(i) in let s = extern put(i + 1) in tick(i + 1 + 1) in
tick(0)

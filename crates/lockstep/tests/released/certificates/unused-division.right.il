let r = extern put(x) in
r

let q = 10 / x in
let r = extern put(x) in
r

// Nothing reads `q`, but without it the program is no longer stuck when `x` is 0.
let q = 1 / x in
5

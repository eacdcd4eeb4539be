// IL/F gives the input `x`, which `get_x` has captured. IL/I gives 2.
fun get_x() = x in
let x = 2 in
get_x()

(module
  (import "env" "next" (func $next (result i32)))
  (func (export "run") (param $n i32) (result i32)
    (call $next)
    (call $next)
    (loop $again (param i32) (result i32)
      (i32.add (call $next))
      (br_if $again (call $next)))
    (i32.sub)))

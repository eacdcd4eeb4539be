(module
  (import "env" "next" (func $next (result i32)))
  (func (export "run") (param $n i32) (result i32) (local $dead i32) (local $chosen i32)
    (local.set $dead (i32.mul (local.get $n) (i32.const 1000)))
    (local.set $chosen
      (if (result i32) (local.get $n) (then (call $next)) (else (drop (call $next)) (call $next))))
    (i32.sub (local.get $chosen) (call $next))))

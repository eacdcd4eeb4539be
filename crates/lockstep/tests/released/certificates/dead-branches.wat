(module
  (import "env" "put" (func $put (param i32) (result i32)))
  (func (export "run") (param $x i32) (result i32) (local $dead i32)
    (if (local.get $x) (then (local.set $dead (i32.const 1000))) (else (local.set $dead (i32.const 2000))))
    (if (local.get $dead) (then (local.set $dead (i32.const 3000))) (else (nop)))
    (loop $again (br_if $again (call $put (local.get $x))))
    (local.get $x)))

(module
  (import "env" "put" (func $put (param i32) (result i32)))
  (func (export "run") (param $a i32) (param $b i32) (param $c i32) (param $d i32) (local $dead i32)
    (local.set $dead (i32.mul (local.get $a) (i32.const 1000)))
    (loop $first (br_if $first (call $put (local.get $a))))
    (loop $second (br_if $second (call $put (local.get $b))))
    (loop $third (br_if $third (call $put (local.get $c))))
    (loop $fourth (br_if $fourth (call $put (local.get $d))))))

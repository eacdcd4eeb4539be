;; gcd.wat, miscompiled: the remainder is signed.
(module
  (import "env" "log" (func $log (param i32)))
  (global $verbose i32 (i32.const 0))

  ;; Only a branch that is never taken calls this.
  (func $trace (param $a i32) (param $b i32)
    (call $log (local.get $a))
    (call $log (local.get $b)))

  ;; $depth is only ever passed round the recursion.
  (func $euclid (param $a i32) (param $b i32) (param $depth i32) (result i32)
    (local $rest i32) (local $unused i32)
    (if (global.get $verbose)
      (then (call $trace (local.get $a) (local.get $b))))
    (if (i32.eqz (local.get $b))
      (then (return (local.get $a))))
    (local.set $unused (i32.mul (local.get $a) (local.get $b)))
    (local.set $rest (i32.rem_s (local.get $a) (local.get $b)))
    (call $euclid (local.get $b) (local.get $rest) (i32.add (local.get $depth) (i32.const 1))))

  (func $gcd (export "gcd") (param $a i32) (param $b i32) (result i32)
    (call $euclid (local.get $a) (local.get $b) (i32.const 0)))

  (func $lcm (export "lcm") (param $a i32) (param $b i32) (result i32)
    (i32.mul
      (local.get $a)
      (i32.div_u (local.get $b) (call $gcd (local.get $a) (local.get $b))))))

(module
  (memory (export "memory") i64 1)
  (func (export "run") (param $p i64) (param $n i32) (local $dead v128) (local $sum v128)
    (loop $again
      (local.set $dead (i32x4.splat (local.get $n)))
      (local.set $sum (i32x4.add (local.get $sum) (v128.load (local.get $p))))
      (br_if $again (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
    (v128.store (local.get $p) (local.get $sum))))

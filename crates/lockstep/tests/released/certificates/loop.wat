(module
  (func (export "sum") (param $n i32) (result i32) (local $dead i32) (local $sum i32) (local $copy i32)
    (loop $again
      (local.set $copy (local.get $n))
      (local.set $dead (i32.mul (local.get $dead) (local.get $n)))
      (local.set $sum (i32.add (local.get $sum) (local.get $copy)))
      (br_if $again (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
    (local.get $sum)))

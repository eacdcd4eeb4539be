(module
  (type (;0;) (func (param i64 i32)))
  (memory (;0;) i64 1)
  (export "memory" (memory 0))
  (export "run" (func 0))
  (func (;0;) (type 0) (param $p i64) (param $n i32)
    (local $sum v128)
    loop ;; label = @1
      local.get $sum
      local.get $p
      v128.load
      i32x4.add
      local.set $sum
      local.get $n
      i32.const 1
      i32.sub
      local.tee $n
      br_if 0 (;@1;)
    end
    local.get $p
    local.get $sum
    v128.store
  )
)

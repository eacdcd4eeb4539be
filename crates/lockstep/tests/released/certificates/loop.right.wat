(module
  (type (;0;) (func (param i32) (result i32)))
  (export "sum" (func 0))
  (func (;0;) (type 0) (param $n i32) (result i32)
    (local $sum i32)
    loop ;; label = @1
      local.get $sum
      local.get $n
      i32.add
      local.set $sum
      local.get $n
      i32.const 1
      i32.sub
      local.tee $n
      br_if 0 (;@1;)
    end
    local.get $sum
  )
)

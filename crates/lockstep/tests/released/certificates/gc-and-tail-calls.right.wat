(module
  (type $node (;0;) (struct (field $value i32) (field $next (ref null $node))))
  (type (;1;) (func (param i32) (result i32)))
  (type (;2;) (func (param (ref null $node) i32) (result i32)))
  (export "run" (func 1))
  (func $sum (;0;) (type 2) (param $list (ref null $node)) (param $total i32) (result i32)
    (local $node (ref $node))
    local.get $list
    ref.is_null
    if ;; label = @1
      local.get $total
      return
    end
    local.get $list
    ref.as_non_null
    local.tee $node
    struct.get $node $next
    local.get $total
    local.get $node
    struct.get $node $value
    i32.add
    return_call $sum
  )
  (func (;1;) (type 1) (param i32) (result i32)
    local.get 0
    ref.null $node
    struct.new $node
    i32.const 0
    call $sum
  )
)

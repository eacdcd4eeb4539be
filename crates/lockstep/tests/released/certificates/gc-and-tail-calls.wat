(module
  (type $unused (array i8))
  (rec (type $node (struct (field $value i32) (field $next (ref null $node)))))
  (func $sum (param $list (ref null $node)) (param $total i32) (param $dead i32) (result i32)
    (local $node (ref $node))
    (block $empty
      (local.set $node (br_on_null $empty (local.get $list)))
      (return_call $sum
        (struct.get $node $next (local.get $node))
        (i32.add (local.get $total) (struct.get $node $value (local.get $node)))
        (local.get $dead)))
    (local.get $total))
  (func (export "run") (param i32) (result i32)
    (call $sum (struct.new $node (local.get 0) (ref.null $node)) (i32.const 0) (local.get 0))))

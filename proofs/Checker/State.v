(** What is known on one path through the two programs. Follows [kernel/src/state]. *)
From Coq Require Export FSetPositive.
From Lockstep Require Export Certificate Symbols.

Module Symbolset := PositiveSet.

Record path_state := {
  table : symbols;
  (** Reading a variable that has no entry makes it an unknown. *)
  bindings : both (Map.t symbol);
  decided : Map.t bool;
  (** The expressions that can fail which each side has evaluated. *)
  evaluated : both Symbolset.t
}.

Definition blank := {|
  table := no_symbols;
  bindings := Both (Map.empty _) (Map.empty _);
  decided := Map.empty _;
  evaluated := Both Symbolset.empty Symbolset.empty
|}.

Definition with_table st T :=
  {| table := T; bindings := bindings st; decided := decided st; evaluated := evaluated st |}.

Definition in_table st (made : symbols * symbol) := (with_table st (fst made), snd made).

Definition write st side x s := {|
  table := table st;
  bindings := put side (Map.add x s (on side (bindings st))) (bindings st);
  decided := decided st;
  evaluated := evaluated st
|}.

Fixpoint write_all st side xs ss :=
  match xs, ss with
  | x :: xs, s :: ss => write_all (write st side x s) side xs ss
  | _, _ => st
  end.

Definition read st side x : path_state * symbol :=
  match Map.find x (on side (bindings st)) with
  | Some s => (st, s)
  | None => let (st, s) := in_table st (unknown (table st)) in (write st side x s, s)
  end.

Definition read_operand st operand :=
  match operand with
  | OperandVar side x => read st side x
  | OperandConst c => in_table st (constant (table st) c)
  end.

Definition assume st q :=
  let (st, s) := read_operand st (equals q) in write st (equality_side q) (equality_var q) s.

Definition known_truth st condition : option bool :=
  let (s, opposite) := tested (table st) condition in
  option_map (fun b => xorb b opposite)
    match as_int (table st) s with Some c => Some (nonzero c) | None => Map.find s (decided st) end.

(** Narrows the path to where [condition] has the given truth. *)
Definition decide st condition b :=
  let (s, opposite) := tested (table st) condition in
  {| table := table st; bindings := bindings st; decided := Map.add s (xorb b opposite) (decided st);
     evaluated := evaluated st |}.

Definition is_zero st s := match known_truth st s with Some false => true | _ => false end.

(** Whether two symbols have the same value on this path. *)
Definition equal st a b := Pos.eqb a b || is_zero st a && is_zero st b.

Fixpoint all_equal st xs ys :=
  match xs, ys with
  | [], [] => true
  | x :: xs, y :: ys => equal st x y && all_equal st xs ys
  | _, _ => false
  end.

Fixpoint holds st (qs : list equality) :=
  match qs with
  | [] => true
  | q :: qs =>
      let (st, a) := read st (equality_side q) (equality_var q) in
      let (st, b) := read_operand st (equals q) in
      if equal st a b then holds st qs else false
  end.

Definition note_partial st side s := {|
  table := table st;
  bindings := bindings st;
  decided := decided st;
  evaluated := put side (Symbolset.add s (on side (evaluated st))) (evaluated st)
|}.

Definition evaluated_alone st side :=
  negb (Symbolset.subset (on side (evaluated st)) (on (other side) (evaluated st))).

(** [None] if failures agree, or else the side that may fail alone. *)
Definition may_fail_alone st (p : relation) : option side :=
  if evaluated_alone st Right then Some Right
  else match p with Bisim => if evaluated_alone st Left then Some Left else None | Sim => None end.

Definition operate st side op a b : path_state * option symbol :=
  match apply_int (table st) op a b with
  | (T, Total s) => (with_table st T, Some s)
  | (T, Partial s) => (note_partial (with_table st T) side s, Some s)
  | (_, Fails) => (st, None)
  end.

(** [None] if the expression certainly fails. *)
Fixpoint evaluate_one st side e : path_state * option symbol :=
  match e with
  | Var x => let (st, s) := read st side x in (st, Some s)
  | Const c => let (st, s) := in_table st (constant (table st) c) in (st, Some s)
  | Unary op e =>
      match evaluate_one st side e with (st, Some a) => operate st side op a a | failed => failed end
  | Binary op e f =>
      match evaluate_one st side e with
      | (st, Some a) =>
          match evaluate_one st side f with (st, Some b) => operate st side op a b | failed => failed end
      | failed => failed
      end
  end.

Fixpoint evaluate_all st side es : path_state * option (list symbol) :=
  match es with
  | [] => (st, Some [])
  | e :: es =>
      match evaluate_one st side e with
      | (st, Some s) => let (st, ss) := evaluate_all st side es in (st, option_map (cons s) ss)
      | (st, None) => (st, None)
      end
  end.

(** What one side does next. [Ready] has the operands of a system call or of a result. *)
Inductive progress := To (next : point) | Undecided (condition : symbol) | Ready (values : list symbol) | Stuck.

Definition step_with g st side node (values : list symbol) : path_state * progress :=
  match node, values with
  | NLet x _ next, [s] => (write st side x s, To next)
  | NIf _ s t, [condition] =>
      (st, match known_truth st condition with Some b => To (if b then s else t) | None => Undecided condition end)
  | NFun _ next, _ => (st, To next)
  | NApp f _, _ =>
      match Map.find f (functions g) with
      | Some (Function xs s) =>
          if Nat.eqb (length xs) (length values) then (write_all st side xs values, To s) else (st, Stuck)
      | None => (st, Stuck)
      end
  | NExtern _ _ _ _, _ | NReturn _, _ => (st, Ready values)
  | _, _ => (st, Stuck)
  end.

(** Takes the silent step from [node] if the path determines one. *)
Definition take_step g st side node : path_state * progress :=
  match evaluate_all st side (operands node) with
  | (st, Some values) => step_with g st side node values
  | (st, None) => (st, Stuck)
  end.

(** The lifter: a function's IL, with one term for each step that its frame can take.

    Unlike the Rust lifter, it keeps each operand in a variable for its height, and numbers the terms by the
    instructions. It tracks the kinds of the operands, and refuses code whose kinds do not fit. *)
From Lockstep Require Export NormalForm Effects.

(** What a certificate makes of a direct call. *)
Inductive treatment := AsItIs | AsPair (number : N) | Unfolded (copy : positive).

(** By the caller's copy, the call's number and the callee. Nothing about it is trusted. *)
Definition plan := positive -> N -> N -> treatment.

(** Where an outcome goes: out of the program, or to the variables of the caller that unfolded this copy. *)
Inductive ending := Outermost (shown : list nat) | Inner (xs : list variable) (next : point).

(** A copy of a function's body. *)
Record scope := Scope { copy : positive; local_kinds : list kind; results_in : nat; ending_of : ending }.

(** An instruction's number, and which of its steps this is. The end of a sequence has a number too. *)
Definition position : Type := N * nat.
Definition point_in copy (p : position) : point := join copy (join (Pos.of_succ_nat (snd p)) (N.succ_pos (fst p))).

Fixpoint span (i : instruction) : N :=
  let of_code := fold_right (fun i sum => span i + sum)%N 1%N in
  match i with
  | Block _ code | Loop _ code => 1 + of_code code
  | If _ first second | Try _ first second => 1 + of_code first + of_code second
  | _ => 1
  end%N.
Definition span_of_code := fold_right (fun i sum => span i + sum)%N 1%N.

(** The counterparts of [exit] and [label]. *)
Record target := Target { target_kept : nat; target_position : position; target_kinds : list kind }.
Record known_label :=
  KnownLabel { known_height : nat; branch_target : target; end_target : target; throw_target : option target }.

Inductive atom := AVar (x : variable) | AConst (z : Z).
Definition token_of a : token := match a with AVar x => TVar x | AConst z => TConst z end.
Definition atom_at (atoms : list atom) i := nth i atoms (AConst 0).
Definition first_atoms count atoms := map (atom_at atoms) (seq 0 count).

(** [None] refuses the function. *)
Definition entries := list (option (point * node)).
Definition refuse : entries := [None].

Definition kinds_in t c := rev (kinds (local_types c) ++ kinds (parameter_types t)).
Definition scope_of copy t c ending := Scope copy (kinds_in t c) (length (result_types t)) ending.

(** Gives the locals of a copy their first values. *)
Definition entry_node copy t c (arguments : list atom) :=
  NAssign (slots (Locals copy) 0 (kinds (local_types c) ++ kinds (parameter_types t)))
    (map token_of (repeat (AConst 0) (length (local_types c)) ++ first_atoms (length (parameter_types t)) arguments))
    (point_in copy (0%N, 0)).

Section Lift.
  Variables (v : view) (treat : plan).
  Notation m := (viewed v).

  Section Body.
    Variable lift_callee : positive -> function_type -> code -> ending -> entries.
    Variable sc : scope.

    Definition here := point_in (copy sc).
    Definition term p node : entries := [Some (here p, node)].
    Definition top count ks := map AVar (firstn count (slots (Operands (copy sc)) 0 ks)).
    Definition above (lower upper : list kind) := slots (Operands (copy sc)) (length lower) upper.

    (** Puts the values of [tokens], of the kinds [upper], on the operands [lower]. *)
    Definition push p upper lower tokens next := term p (NAssign (above lower upper) tokens (here next)).

    Definition jump p ks l t :=
      let (upper, lower) := (firstn (target_kept t) ks, skipn (length ks - known_height l) ks) in
      if list_eq_dec kind_eq (upper ++ lower) (target_kinds t)
      then push p upper lower (map token_of (top (target_kept t) ks)) (target_position t)
      else refuse.

    Definition lift_branch p ks ls depth :=
      match skipn depth ls with l :: _ => jump p ks l (branch_target l) | [] => refuse end.

    Definition finish_node (outcome : list atom) :=
      match ending_of sc with
      | Outermost shown => NReturn (map token_of (map (atom_at outcome) shown))
      | Inner xs next => NAssign xs (map token_of outcome) next
      end.

    Definition lift_return p ks :=
      if Nat.leb (results_in sc) (length ks) then term p (finish_node (AConst 0 :: top (results_in sc) ks)) else refuse.

    Fixpoint lift_unwind p ks ls :=
      match ls with
      | l :: outer => match throw_target l with Some t => jump p ks l t | None => lift_unwind p ks outer end
      | [] => term p (finish_node (AConst 1 :: repeat (AConst 0) (results_in sc)))
      end.

    Definition test p (c : kind) ks yes no := term p (NIf (map token_of (top 1 (c :: ks))) (here yes) (here no)).

    (** Each of these gives the kinds on the stack afterwards, unless control cannot get there. *)
    Definition lifted : Type := entries * option (list kind).

    Definition lift_unwind_if (p : position) ks ls : lifted :=
      match ks with
      | c :: ks => (test p c ks (fst p, 2) (N.succ (fst p), 0) ++ lift_unwind (fst p, 2) ks ls, Some ks)
      | [] => (refuse, None)
      end.

    Definition lift_request (p : position) r (t : nat * list value_type) ks next : entries * list kind :=
      let '(upper, lower, operands) := (kinds (snd t), skipn (fst t) ks, top (fst t) ks) in
      let extern a arguments position :=
        term p (NExtern (combine (above lower upper) (map position (seq 0 (length upper)))) a (map token_of arguments)
          (here next)) in
      let as_it_is := extern (action_of v r) operands (fun i => i) in
      (match r with
       | Invoke (Direct x) =>
           match treat (copy sc) (fst p) x with
           | AsItIs => as_it_is
           | AsPair number =>
               match at_index (signatures v) number with
               | Some signed =>
                   let s := on (view_side v) signed in
                   let argument source :=
                     match source with Argument i => atom_at operands i | Literal z => AConst z end in
                   if N.eqb (signed_function s) x && Nat.eqb (length upper) (S (length (result_types (type_at m x))))
                   then extern (Action (OfPair (on_right signed)) Everything None) (map argument (passed s))
                     (position_in (shown s))
                   else refuse
               | None => refuse
               end
           | Unfolded inner =>
               match code_at m x with
               | Some c =>
                   if Pos.ltb (copy sc) inner && Nat.eqb (length upper) (S (length (result_types (type_at m x))))
                   then term p (entry_node inner (type_at m x) c operands) ++
                        lift_callee inner (type_at m x) c (Inner (above lower upper) (here next))
                   else refuse
               | None => refuse
               end
           end
       | _ => as_it_is
       end, upper ++ lower).

    Section Code.
      Variable lift_instruction : instruction -> position -> list kind -> list known_label -> lifted.

      Fixpoint lift_sequence code (p : position) ks ls : entries :=
        match code with
        | [] => match ls with l :: _ => jump p ks l (end_target l) | [] => refuse end
        | i :: rest =>
            let (first, after) := lift_instruction i p ks ls in
            first ++ match after with Some ks => lift_sequence rest (fst p + span i, 0%nat)%N ks ls | None => [] end
        end.
    End Code.

    Definition under t (ks : list kind) := skipn (length (parameter_types t)) ks.

    Definition label_for t ks past (again handler : option target) :=
      let past := Target (length (result_types t)) past (kinds (result_types t) ++ under t ks) in
      KnownLabel (length ks - length (parameter_types t))
        (match again with Some e => e | None => past end) past handler.

    Fixpoint lift_instruction i (p : position) (ks : list kind) (ls : list known_label) {struct i} : lifted :=
      let next := (fst p + span i, 0%nat)%N in
      let inner := (N.succ (fst p), 0) in
      let compute count k operator :=
        (push p [k] (skipn count ks) (operator :: map token_of (top count ks)) next, Some (k :: skipn count ks)) in
      let constant k z lower := (push p [k] lower [TConst z] next, Some (k :: lower)) in
      let skip lower next := push p [] lower [] next in
      let store x k after :=
        match nth_error (local_kinds sc) x with
        | Some k' =>
            if kind_eq k k' then (term p (NAssign [slot (Locals (copy sc)) x k] (map token_of (top 1 ks)) (here next)),
              Some after)
            else (refuse, None)
        | None => (refuse, None)
        end in
      let block t ks again handler code first :=
        lift_sequence lift_instruction code first ks (label_for t ks next again handler :: ls) in
      let past t ks := Some (kinds (result_types t) ++ under t ks) in
      let perform r t := let (terms, ks) := lift_request p r t ks next in (terms, Some ks) in
      let call target ls :=
        let (terms, ks) := lift_request p (Invoke target) (callee_type m target) ks (fst p, 1) in
        let (more, after) := lift_unwind_if (fst p, 1) ks ls in (terms ++ more, after) in
      match i, ks with
      | Unreachable, _ => (term p NStuck, None)
      | Nop, lower | Drop, _ :: lower => (skip lower next, Some lower)
      | Select, _ :: b :: a :: _ => if kind_eq a b then compute 3 a TSelect else (refuse, None)
      | Const t z, _ => constant (kind_of t) z ks
      | Numeric op w, _ :: lower =>
          if is_unary op then compute 1 (Some (result_width op w)) (TInt op w)
          else match lower with _ :: _ => compute 2 (Some (result_width op w)) (TInt op w) | [] => (refuse, None) end
      | LocalGet x, _ =>
          match nth_error (local_kinds sc) x with
          | Some k => (push p [k] ks [TVar (slot (Locals (copy sc)) x k)] next, Some (k :: ks))
          | None => (refuse, None)
          end
      | LocalSet x, k :: lower => store x k lower
      | LocalTee x, k :: _ => store x k ks
      | Block t code, _ => (skip ks inner ++ block t ks None None code inner, past t ks)
      (* A branch enters again by a term of its own, so that it does not pass a cut before the loop. *)
      | Loop t code, _ =>
          let again := Target (length (parameter_types t)) (fst p, 1) ks in
          (skip ks inner ++ push (fst p, 1) [] ks [] inner ++ block t ks (Some again) None code inner, past t ks)
      | If t first second, c :: ks =>
          let other := (fst inner + span_of_code first, 0%nat)%N in
          (test p c ks inner other ++ block t ks None None first inner ++ block t ks None None second other, past t ks)
      | Try t code handler, _ =>
          let other := (fst inner + span_of_code code, 0%nat)%N in
          (skip ks inner ++ block t ks None (Some (Target 0 other (under t ks))) code inner ++
           lift_sequence lift_instruction handler other (under t ks) ls, past t ks)
      | Br depth, _ => (lift_branch p ks ls depth, None)
      | BrIf depth, c :: ks => (test p c ks (fst p, 1) next ++ lift_branch (fst p, 1) ks ls depth, Some ks)
      | BrTable depths default, _ :: lower =>
          let arm depth := (fst p, S depth) in
          let switch :=
            NSwitch (map token_of (top 1 ks)) (map (fun depth => here (arm depth)) depths) (here (arm default)) in
          (term p (if forallb (Nat.eqb default) depths then NAssign [] [] (here (arm default)) else switch) ++
           flat_map (fun depth => lift_branch (arm depth) lower ls depth) (nodup Nat.eq_dec (default :: depths)), None)
      | Return, _ => (lift_return p ks, None)
      | Call target, _ => call target ls
      | ReturnCall target, _ =>
          let (terms, after) :=
            call target [] in (terms ++ match after with Some ks => lift_return inner ks | None => [] end, None)
      | Query q subject, _ =>
          let (count, t) := query_type m q subject in
          match known_answer m q subject with
          | Some z => constant (kind_of t) z (skipn count ks)
          | None => compute count (kind_of t) (TOpaque (opaque_of v (refine m q subject) subject))
          end
      | Command c subject source, _ => perform (Change c subject source) (command_type m c subject)
      | Exception c tag, _ => perform (Handle c tag) (exception_type m c tag)
      | Unwind, _ => (lift_unwind p ks ls, None)
      | UnwindIf, _ => lift_unwind_if p ks ls
      | _, _ => (refuse, None)
      end.

    Definition lift_code := lift_sequence lift_instruction.
  End Body.

  (** Calls are unfolded at most [depth] deep. *)
  Fixpoint lift_copy depth copy t c ending : entries :=
    match depth with
    | O => refuse
    | S depth => lift_code (lift_copy depth) (scope_of copy t c ending) (wrapped_body t c) (0%N, 0) [] []
    end.

  (** [None] if an entry refuses, or two have one point. *)
  Fixpoint tabulate (all : entries) : option (PositiveMap.t node) :=
    match all with
    | [] => Some (PositiveMap.empty _)
    | Some (n, node) :: all =>
        match tabulate all with
        | Some table => if PositiveMap.find n table then None else Some (PositiveMap.add n node table)
        | None => None
        end
    | None :: _ => None
    end.

  Definition outermost := 1%positive.

  (** The program's inputs, the last argument first. *)
  Definition parameters t := slots (Locals outermost) 0 (kinds (parameter_types t)).

  Definition lift t c shown : option program :=
    let root := point_in outermost (0%N, 1) in
    option_map (Program root)
      (tabulate (Some (root, entry_node outermost t c (map AVar (parameters t))) :: lift_copy 64 outermost t c
        (Outermost shown))).
End Lift.

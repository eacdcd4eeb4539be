(** What is known on one path through the two programs. Follows [state] and [range.rs]. *)
From Coq Require Export FSetPositive.
From Lockstep Require Export Sides Similarity History Programs.
Local Open Scope Z_scope.

(** * Ranges *)

(** The 32-bit [subject] is [first], or one of the next [more] numbers, which may wrap around. *)
Record range := Range { subject : symbol; first : Z; more : Z }.

Definition base_and_offset s := match as_offset W32 s with Some parts => parts | None => (s, 0) end.

(** A symbol and a constant whose equality decides [s], and its truth if they are equal. *)
Definition comparison s := match s with Apply Eq W32 a (Constant c) => (a, c, true) | _ => (s, 0, false) end.

Definition first_of r s :=
  let (base, offset) := base_and_offset s in
  if same base (subject r) then Some (wrap W32 (first r + offset)) else None.

Definition range_truth r s :=
  let '(compared, c, if_equal) := comparison s in
  match first_of r compared with
  | Some first =>
      if negb (fits W32 s) then None
      else if more r <? wrap W32 (c - first) then Some (negb if_equal)
      else if more r =? 0 then Some if_equal else None
  | None => None
  end.

(** The arm that a many-way conditional takes, if one case serves the whole range. *)
Definition range_arm r index (cases : list point) default :=
  match first_of r index with
  | Some first =>
      let is_last_case := (Z.of_nat (length cases) <=? first) && (first + more r <=? all_ones W32) in
      if fits W32 index && ((more r =? 0) || is_last_case) then Some (pick cases default first) else None
  | None => None
  end.

Section Paths.
  Context {K : keys}.

  Inductive operand :=
  | OperandVar (s : side) (x : variable)
  | OperandConst (z : Z)
  (** Any value that is true, or the one that is false. *)
  | OperandTruth (b : bool)
  (** What the expression gives if it is evaluated now, which does not fail. *)
  | OperandValue (s : side) (expression : list token)
  (** Any value with no bit set outside this mask. *)
  | OperandWithin (w : width) (mask : Z).

  Record equality := Equality { equality_side : side; equality_variable : variable; equals : operand }.

  Definition satisfies (w : world) (E : both variables) '(Equality side x equals) :=
    let v := read (on side E) x in
    match equals with
    | OperandVar side y => v = read (on side E) y
    | OperandConst z => v = z
    | OperandTruth b => nonzero v = b
    | OperandValue side ts => exists vs, evaluate w (on side E) ts = Some vs /\ v = fit (kind_of_variable x) (hd 0 vs)
    | OperandWithin width mask => v = compute And width v mask
    end.

  (** What a name stands for. [epoch] names the system call that last changed what [o] reads. *)
  Inductive definition :=
  | Computed (s : symbol)
  | Risked (op : operator) (w : width) (a b : symbol)
  | Chosen (a b condition : symbol)
  | Asked (o : opaque) (arguments : list symbol) (epoch : positive).

  Definition definition_eq (a b : definition) : {a = b} + {a <> b}.
  Proof.
    decide equality; auto using symbol_eq, width_eq, operator_eq, opaque_eq, Pos.eq_dec, (list_eq_dec symbol_eq).
  Defined.

  Definition hash d :=
    let parts := match d with Computed s => [s] | Risked _ _ a b => [a; b] | Chosen a b c => [a; b; c]
                 | Asked _ ss epoch => Constant (Zpos epoch) :: ss end in
    Z.to_pos (fold_left (fun h z => Z.land (z + 33 * h) 65535) (fold_right spelling [] parts) 0).

  Record path := Path {
    fresh : positive;
    names : PositiveMap.t (list (definition * positive));
    (** Reading a variable that has no entry makes it an unknown. *)
    bindings : both (PositiveMap.t symbol);
    decided : list (symbol * bool);
    (** Only the latest is kept. *)
    within : option range;
    (** The names of what can fail that each side has evaluated. *)
    evaluated : both PositiveSet.t;
    (** The system calls so far, the last first. *)
    history : list past_call
  }.

  Definition blank :=
    let none := PositiveMap.empty symbol in
    Path 2 (PositiveMap.empty _) (Both none none) [] None (Both PositiveSet.empty PositiveSet.empty) [].

  (** Uses up the fresh name. *)
  Definition advance st names history :=
    Path (Pos.succ (fresh st)) names (bindings st) (decided st) (within st) (evaluated st) history.

  Definition intern st d : path * positive :=
    let key := hash d in
    let bucket := match PositiveMap.find key (names st) with Some bucket => bucket | None => [] end in
    match find (fun entry => if definition_eq (fst entry) d then true else false) bucket with
    | Some (_, name) => (st, name)
    | None => (advance st (PositiveMap.add key ((d, fresh st) :: bucket) (names st)) (history st), fresh st)
    end.

  Definition bind st side x s :=
    Path (fresh st) (names st) (put side (PositiveMap.add x s (on side (bindings st))) (bindings st))
      (decided st) (within st) (evaluated st) (history st).

  Fixpoint write_all st side xs ss :=
    match xs, ss with
    | x :: xs, s :: ss => bind (write_all st side xs ss) side x (narrow_to (kind_of_variable x) s)
    | _, _ => st
    end.

  Definition read_variable st side x : path * symbol :=
    match PositiveMap.find x (on side (bindings st)) with
    | Some s => (st, s)
    | None =>
        let s := Unknown (fresh st) 0 (kind_of_variable x) in (bind (advance st (names st) (history st)) side x s, s)
    end.

  (** * Truth and equality *)

  Definition or_else {X} (a b : option X) := match a with Some _ => a | None => b end.

  Definition truth st condition : option bool :=
    let (s, opposite) := tested condition in
    option_map (fun b => xorb b opposite)
      (or_else (option_map nonzero (as_constant s))
      (or_else (match within st with Some r => range_truth r s | None => None end)
               (option_map snd (find (fun entry => same (fst entry) s) (decided st))))).

  Inductive decision := Truth (condition : symbol) (b : bool) | Within (r : range).

  Definition decide st d :=
    let (decided, within) :=
      match d with
      | Truth condition b => let (s, opposite) := tested condition in ((s, xorb b opposite) :: decided st, within st)
      | Within r => (decided st, Some r)
      end in
    Path (fresh st) (names st) (bindings st) decided within (evaluated st) (history st).

  Definition is_zero st s := match truth st s with Some false => true | _ => false end.
  Definition equal st a b := if same a b then true else is_zero st a && is_zero st b.

  Fixpoint all_equal st xs ys :=
    match xs, ys with
    | [], [] => true
    | x :: xs, y :: ys => equal st x y && all_equal st xs ys
    | _, _ => false
    end.

  (** * Failures *)

  Definition note_partial st side name :=
    Path (fresh st) (names st) (bindings st) (decided st) (within st)
      (put side (PositiveSet.add name (on side (evaluated st))) (evaluated st)) (history st).

  Definition evaluated_alone st side :=
    negb (PositiveSet.subset (on side (evaluated st)) (on (other side) (evaluated st))).

  (** [None] if failures agree, or else the side that may fail alone. *)
  Definition may_fail_alone st (p : relation) : option side :=
    if evaluated_alone st Right then Some Right
    else match p with Bisim => if evaluated_alone st Left then Some Left else None | Sim => None end.

  (** * Evaluation. [None] is certain failure. *)

  Definition named_total st d k := let (st, name) := intern st d in (st, Unknown name 0 k).
  Definition named_partial st side d k :=
    let (st, name) := intern st d in (note_partial st side name, Unknown name 0 k).

  (** What an identity may look into stays a tree. *)
  Definition is_inspected s :=
    match s with
    | Apply (Eq | LtS | LtU | Eqz | Wrap | ExtendS | ExtendU) _ _ _ | Apply Add _ _ (Constant _) => true
    | Apply _ _ _ _ => false
    | _ => true
    end.

  Definition apply_integer st side op w a b : option (path * symbol) :=
    match known_to_trap op w a b with
    | Some true => None
    | Some false =>
        let s := normalise op w a b in Some (if is_inspected s then (st, s) else named_total st (Computed s) (bound s))
    | None => Some (named_partial st side (Risked op w (narrow w a) (narrow w b)) (Some (result_width op w)))
    end.

  Definition common_kind a b : kind :=
    if fits W32 a && fits W32 b then Some W32 else if fits W64 a && fits W64 b then Some W64 else None.

  Definition apply_select st a b condition : path * symbol :=
    match truth st condition with
    | Some holds => (st, if holds then a else b)
    | None =>
        let (s, opposite) := tested condition in
        if same a b then (st, a) else named_total st (if opposite then Chosen b a s else Chosen a b s) (common_kind a b)
    end.

  Definition ask_as_in st side o arguments epoch :=
    let d := Asked o arguments epoch in if can_fail o then named_partial st side d None else named_total st d None.

  Definition apply_opaque st side o arguments :=
    match symbolic_load o arguments with
    | Some p =>
        match snd (look_back (history st) p), loaded_kind (snd (fst p)) with
        | Some x, Some k => (st, narrow_to k x)
        | _, _ => ask_as_in st side o arguments (fst (look_back (history st) p))
        end
    | None => ask_as_in st side o arguments (epoch (history st) (reads o))
    end.

  Definition push_symbol st side t ss : option (path * list symbol) :=
    let push ss := option_map (fun made : path * symbol => (fst made, snd made :: ss)) in
    match t, ss with
    | TVar x, _ => push ss (Some (read_variable st side x))
    | TConst z, _ => Some (st, Constant z :: ss)
    | TInt op w, b :: ss =>
        if is_unary op then push ss (apply_integer st side op w b b)
        else match ss with a :: ss => push ss (apply_integer st side op w a b) | [] => None end
    | TSelect, c :: b :: a :: ss => push ss (Some (apply_select st a b c))
    | TOpaque o, _ => push (skipn (arity o) ss) (Some (apply_opaque st side o (firstn (arity o) ss)))
    | _, _ => None
    end.

  Fixpoint evaluate_symbols st side ts :=
    match ts with
    | [] => Some (st, [])
    | t :: ts => match evaluate_symbols st side ts with Some (st, ss) => push_symbol st side t ss | None => None end
    end.

  (** * Steps *)

  (** What one side does next. *)
  Inductive progress := To (next : point) | Undecided (condition : symbol) | Ready (values : list symbol) | Stuck.

  Definition known_arm st index cases default :=
    or_else (option_map (pick cases default) (as_constant index))
            (match within st with Some r => range_arm r index cases default | None => None end).

  Definition step_with st side node (ss : list symbol) : path * progress :=
    let condition := hd (Constant 0) ss in
    let go arm := (st, match arm with Some next => To next | None => Undecided condition end) in
    match node with
    | NAssign xs _ next => if Nat.eqb (length xs) (length ss) then (write_all st side xs ss, To next) else (st, Stuck)
    | NIf _ s t => go (option_map (fun b : bool => if b then s else t) (truth st condition))
    | NSwitch _ cases default => go (known_arm st condition cases default)
    | NExtern _ _ _ _ | NReturn _ => (st, Ready ss)
    | NStuck => (st, Stuck)
    end.

  (** Takes the silent step from [node] if the path determines one. *)
  Definition take_step st side node : path * progress :=
    match evaluate_symbols st side (operands node) with
    | Some (st, ss) => step_with st side node ss
    | None => (st, Stuck)
    end.

  (** Both sides make a system call, and get the same reply. *)
  Definition after_call st a ss (results : both (list (variable * nat))) :=
    let take side st' :=
      write_all st' side (map fst (on side results))
        (map (fun r => Unknown (fresh st) (snd r) None) (on side results)) in
    take Right (take Left (advance st (names st) ((action_writes a, fresh st, symbolic_store a ss) :: history st))).
End Paths.

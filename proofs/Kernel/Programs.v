(** The whole of the kernel's IL, as a reduction system. Follows [program.rs] and [expr.rs].

    Lists of values have the last one first, as a stack does. *)
From Coq Require Export FMapPositive.
From Lockstep Require Export Contents Idrs.

Definition point := positive.

(** A variable's two lowest bits give its kind, and reading it gives a value of that kind. The identities
    need that: [x + 0] is [x] only if [x] has no more bits than the addition. *)
Definition variable := positive.
Definition typed (k : kind) (number : positive) : variable :=
  match k with Some W32 => number~0~0 | Some W64 => number~0~1 | None => number~1~0 end%positive.
Definition kind_of_variable (x : variable) : kind :=
  match x with _~0~0 => Some W32 | _~0~1 => Some W64 | _ => None end%positive.

Definition variables := variable -> Z.
Definition read (E : variables) x := fit (kind_of_variable x) (E x).
Definition assign (E : variables) x v : variables := fun y => if Pos.eqb x y then v else E y.

Fixpoint assign_all E xs vs :=
  match xs, vs with x :: xs, v :: vs => assign (assign_all E xs vs) x v | _, _ => E end.

Fixpoint same_map {X} (eq : forall x y : X, {x = y} + {x <> y}) (a b : PositiveMap.t X) :=
  match a, b with
  | PositiveMap.Leaf _, PositiveMap.Leaf _ => true
  | PositiveMap.Node l x r, PositiveMap.Node l' y r' =>
      match x, y with Some x, Some y => if eq x y then true else false | None, None => true | _, _ => false end &&
      same_map eq l l' && same_map eq r r'
  | _, _ => false
  end.

Lemma same_map_eq {X} eq (a : PositiveMap.t X) : forall b, same_map eq a b = true -> a = b.
Proof.
  induction a as [|l IHl x r IHr]; intros [|l' y r']; try easy. intros [[H ->%IHl]%andb_prop ->%IHr]%andb_prop.
  destruct x as [x|], y as [y|]; try easy. now destruct (eq x y) as [->|].
Qed.

Section Programs.
  Context {K : keys}.

  Inductive token :=
    TVar (x : variable) | TConst (z : Z) | TInt (op : operator) (w : width) | TSelect | TOpaque (o : opaque).

  (** Tokens run from the last to the first. *)
  Inductive node :=
  (** Assigns all at once. It stands for [let], for an application, and with no variable for [fun] and a skip. *)
  | NAssign (xs : list variable) (values : list token) (next : point)
  (** Each result is taken from a position of the reply. *)
  | NExtern (results : list (variable * nat)) (a : action) (arguments : list token) (next : point)
  | NIf (condition : list token) (consequence alternative : point)
  | NSwitch (index : list token) (cases : list point) (default : point)
  | NReturn (values : list token)
  | NStuck.

  Record program := Program { root : point; nodes : PositiveMap.t node }.

  Definition node_at g n := match PositiveMap.find n (nodes g) with Some node => node | None => NStuck end.

  Definition operands node :=
    match node with
    | NAssign _ ts _ | NExtern _ _ ts _ | NIf ts _ _ | NSwitch ts _ _ | NReturn ts => ts
    | NStuck => []
    end.

  Definition ask (w : world) o vs :=
    match w o vs with None => if can_fail o then None else Some 0%Z | result => result end.

  Definition integer op w a b := if traps op w a b then None else Some (compute op w a b).

  Definition push_token (w : world) E t (s : list Z) : option (list Z) :=
    let push s := option_map (fun v => v :: s) in
    match t, s with
    | TVar x, _ => Some (read E x :: s)
    | TConst z, _ => Some (z :: s)
    | TInt op width, b :: s =>
        if is_unary op then push s (integer op width b b)
        else match s with a :: s => push s (integer op width a b) | [] => None end
    | TSelect, c :: b :: a :: s => Some ((if nonzero c then a else b) :: s)
    | TOpaque o, _ => push (skipn (arity o) s) (ask w o (firstn (arity o) s))
    | _, _ => None
    end.

  Fixpoint evaluate w E ts :=
    match ts with
    | [] => Some []
    | t :: ts => match evaluate w E ts with Some s => push_token w E t s | None => None end
    end.

  (** The silent step from a term whose operands have the values [vs]. *)
  Definition successor E node (vs : list Z) : option (variables * point) :=
    match node with
    | NAssign xs _ next => if Nat.eqb (length xs) (length vs) then Some (assign_all E xs vs, next) else None
    | NIf _ s t => Some (E, if nonzero (hd 0%Z vs) then s else t)
    | NSwitch _ cases default => Some (E, pick cases default (hd 0%Z vs))
    | _ => None
    end.

  Definition take_reply E (results : list (variable * nat)) (reply : list Z) :=
    assign_all E (map fst results) (map (fun result => nth (snd result) reply 0%Z) results).

  (** A system call, its reply, and the world after it. *)
  Record system_call := SystemCall { called : action; arguments : list Z; reply : list Z; world_after : world }.

  Section Machine.
    Variable g : program.

    Definition values_at w E n := evaluate w E (operands (node_at g n)).

    Inductive moves : world * variables * point -> option system_call -> world * variables * point -> Prop :=
    | MoveSilent w E n vs E' n' :
        values_at w E n = Some vs -> successor E (node_at g n) vs = Some (E', n') -> moves (w, E, n) None (w, E', n')
    | MoveExtern w E n results a ts next vs reply w' :
        values_at w E n = Some vs -> node_at g n = NExtern results a ts next -> can_follow a vs w w' ->
        moves (w, E, n) (Some (SystemCall a vs reply w')) (w', take_reply E results reply, next).

    Definition results '((w, E, n) : world * variables * point) :=
      match node_at g n with NReturn _ => values_at w E n | _ => None end.

    Local Ltac by_node := match goal with H : node_at g _ = _ |- _ => rewrite H in * end; cbn in *; congruence.

    Lemma moves_or_not c : (exists l c', moves c l c') \/ (forall l c', ~ moves c l c').
    Proof.
      destruct c as [[w E] n]. destruct (values_at w E n) as [vs|] eqn:?; [|right; inversion 1; congruence].
      destruct (successor E (node_at g n) vs) as [[]|] eqn:?; [eauto using MoveSilent|].
      destruct (node_at g n) eqn:?; try (right; inversion 1; congruence).
      left. destruct (something_follows a vs w) as [w' ?]. do 2 eexists.
      eapply MoveExtern with (reply := []) (w' := w'); eassumption.
    Qed.

    Definition machine : idrs system_call (list Z).
    Proof.
      refine {| state := world * variables * point; step := moves; result := results; step_or_terminal :=
        moves_or_not |}.
      - intros c v H l c' Move. destruct Move; cbn in H; destruct (node_at g n); discriminate.
      - destruct 1; inversion 1; congruence.
      - destruct 1; inversion 1; [reflexivity | by_node].
    Defined.

    (** The terms at which the two sides must meet. *)
    Definition is_ready node := match node with NExtern _ _ _ _ | NReturn _ => true | _ => false end.

    Lemma failure_stuck w E n : values_at w E n = None -> terminates machine (w, E, n) None.
    Proof.
      intros H. exists (w, E, n). split; [constructor|]. split; [inversion 1; congruence|].
      cbn. rewrite H. now destruct (node_at g n).
    Qed.

    Lemma no_successor_stuck w E n vs :
      values_at w E n = Some vs -> successor E (node_at g n) vs = None -> is_ready (node_at g n) = false ->
      terminates machine (w, E, n) None.
    Proof.
      intros H ? ?. exists (w, E, n). split; [constructor|]. split; [inversion 1; [congruence | by_node]|].
      cbn. now destruct (node_at g n).
    Qed.

    Lemma return_terminates w E n ts : node_at g n = NReturn ts -> terminates machine (w, E, n) (values_at w E n).
    Proof.
      intros H. exists (w, E, n). split; [constructor|]. split; [inversion 1; by_node|]. cbn. now rewrite H.
    Qed.

    Lemma extern_moves w E n results a ts next vs l c :
      values_at w E n = Some vs -> node_at g n = NExtern results a ts next ->
      moves (w, E, n) l c <->
      exists reply w', can_follow a vs w w' /\
        l = Some (SystemCall a vs reply w') /\ c = (w', take_reply E results reply, next).
    Proof.
      intros ? ?. split; [|intros (? & ? & ? & -> & ->); eauto using MoveExtern].
      inversion 1; [by_node|]. exists reply0, w'. replace a with a0 by congruence. replace vs with vs0 by congruence.
      split; [assumption | split; congruence].
    Qed.
  End Machine.

  (** * Equality *)

  Local Ltac by_parts :=
    repeat (apply key_eq || apply spot_eq || apply Pos.eq_dec || apply Z.eq_dec || decide equality).

  Definition opaque_eq (a b : opaque) : {a = b} + {a <> b}.
  Proof. by_parts. Defined.

  Definition action_eq (a b : action) : {a = b} + {a <> b}.
  Proof. by_parts. Defined.

  Definition token_eq (a b : token) : {a = b} + {a <> b}.
  Proof. decide equality; try apply opaque_eq; by_parts. Defined.

  Definition node_eq (a b : node) : {a = b} + {a <> b}.
  Proof. decide equality; try apply action_eq; try apply (list_eq_dec token_eq); by_parts. Defined.

  (** The kernel's [check_identical]. *)
  Definition identical g g' := Pos.eqb (root g) (root g') && same_map node_eq (nodes g) (nodes g').

  Lemma identical_eq g g' : identical g g' = true -> g = g'.
  Proof. destruct g, g'. unfold identical. cbn. now intros [->%Pos.eqb_eq ->%same_map_eq]%andb_prop. Qed.
End Programs.

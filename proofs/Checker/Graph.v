(** Programs as the kernel sees them: numbered terms and functions, run as IL/I. *)
From Coq Require Export FMapPositive.
From Lockstep Require Export Int32 Semantics Sides.

Module Map := PositiveMap.

Definition point := positive.
Definition function_id := positive.

Inductive node :=
| NLet (x : var) (e : expression) (next : point)
| NExtern (x : var) (a : action) (es : list expression) (next : point)
| NIf (e : expression) (consequence alternative : point)
| NReturn (e : expression)
| NFun (group : list function_id) (next : point)
| NApp (f : function_id) (es : list expression)
| NStuck.

Record function := Function { function_params : list var; function_body : point }.

Record graph := { root : point; var_count : N; nodes : Map.t node; functions : Map.t function }.

Definition table_of {X} (xs : list X) : Map.t X :=
  fold_left (fun table '(i, x) => Map.add i x table) (numbered_from 1 xs) (Map.empty X).

(** Terms, functions and variables are numbered from one. *)
Definition Graph root var_count nodes functions :=
  {| root := root; var_count := var_count; nodes := table_of nodes; functions := table_of functions |}.

Definition node_at g n := match Map.find n (nodes g) with Some node => node | None => NStuck end.

(** What a term evaluates before it steps. *)
Definition operands node :=
  match node with
  | NLet _ e _ | NIf e _ _ | NReturn e => [e]
  | NExtern _ _ es _ | NApp _ es => es
  | NFun _ _ | NStuck => []
  end.

Definition store := var -> int.
Definition defined (E : store) : env := fun x => Some (E x).
Definition assign (E : store) x v : store := fun y => if Pos.eqb x y then v else E y.

Fixpoint assign_all (E : store) xs vs : store :=
  match xs, vs with
  | x :: xs, v :: vs => assign_all (assign E x v) xs vs
  | _, _ => E
  end.

Section Machine.
  Variable g : graph.

  Definition operand_values E n : option (list int) := eval_all (defined E) (operands (node_at g n)).

  (** The silent step from a term whose operands have the values [vs]. *)
  Definition successor E node (vs : list int) : option (store * point) :=
    match node, vs with
    | NLet x _ next, [v] => Some (assign E x v, next)
    | NIf _ s t, [v] => Some (E, if nonzero v then s else t)
    | NFun _ next, _ => Some (E, next)
    | NApp f _, _ =>
        match Map.find f (functions g) with
        | Some (Function xs s) => if Nat.eqb (length xs) (length vs) then Some (assign_all E xs vs, s) else None
        | None => None
        end
    | _, _ => None
    end.

  Inductive moves : store * point -> option event -> store * point -> Prop :=
  | MoveSilent E n vs c :
      operand_values E n = Some vs -> successor E (node_at g n) vs = Some c -> moves (E, n) None c
  | MoveExtern E n x a es next vs (v : int) :
      operand_values E n = Some vs -> node_at g n = NExtern x a es next ->
      moves (E, n) (Some (Event a vs v)) (assign E x v, next).

  Definition answer (c : store * point) : option int :=
    match node_at g (snd c), operand_values (fst c) (snd c) with
    | NReturn _, Some [v] => Some v
    | _, _ => None
    end.

  Local Ltac by_node := match goal with H : node_at g _ = _ |- _ => rewrite H in * end; cbn in *; congruence.

  Lemma answer_terminal c v : answer c = Some v -> forall l c', ~ moves c l c'.
  Proof. unfold answer. intros H l c' Move. destruct Move; cbn in H; destruct (node_at g n); discriminate. Qed.

  Lemma moves_deterministic a l b c : moves a l b -> moves a l c -> b = c.
  Proof. destruct 1; inversion 1; congruence. Qed.

  Lemma moves_silent a l b c : moves a l b -> moves a None c -> l = None.
  Proof. destruct 1; inversion 1; [reflexivity | by_node]. Qed.

  Lemma moves_or_not c : (exists l c', moves c l c') \/ (forall l c', ~ moves c l c').
  Proof.
    destruct c as [E n]. destruct (operand_values E n) as [vs|] eqn:?; [|right; inversion 1; congruence].
    destruct (successor E (node_at g n) vs) eqn:?; [eauto using MoveSilent|].
    destruct (node_at g n) eqn:?; try (right; inversion 1; congruence).
    left. do 2 eexists. eapply MoveExtern with (v := zero); eassumption.
  Qed.

  Definition machine : idrs event int := {|
    state := store * point;
    step := moves;
    result := answer;
    result_terminal := answer_terminal;
    action_deterministic := moves_deterministic;
    silent_deterministic := moves_silent;
    step_or_terminal := moves_or_not
  |}.

  (** The terms at which the two sides must meet. Unlike [ready], this includes a result. *)
  Definition is_ready node := match node with NExtern _ _ _ _ | NReturn _ => true | _ => false end.

  Lemma failure_stuck E n : operand_values E n = None -> terminates machine (E, n) None.
  Proof.
    intros H. exists (E, n). split; [constructor|]. split; [inversion 1; congruence|].
    cbn. unfold answer. cbn. rewrite H. now destruct (node_at g n).
  Qed.

  Lemma no_successor_stuck E n vs :
    operand_values E n = Some vs -> successor E (node_at g n) vs = None -> is_ready (node_at g n) = false ->
    terminates machine (E, n) None.
  Proof.
    intros H ? ?. exists (E, n). split; [constructor|]. split; [inversion 1; [congruence | by_node]|].
    cbn. unfold answer. cbn. now destruct (node_at g n).
  Qed.

  Lemma return_answers E n e : node_at g n = NReturn e -> terminates machine (E, n) (eval (defined E) e).
  Proof.
    intros H. exists (E, n). split; [constructor|]. split; [inversion 1; by_node|].
    cbn. unfold answer, operand_values. cbn. rewrite H. cbn. now destruct (eval_expression (defined E) e).
  Qed.

  Lemma extern_moves E n x a es next (vs : list int) l c :
    operand_values E n = Some vs -> node_at g n = NExtern x a es next -> moves (E, n) l c ->
    exists v : int, l = Some (Event a vs v) /\ c = (assign E x v, next).
  Proof. intros ? ?. inversion 1; [by_node | exists v; split; congruence]. Qed.
End Machine.

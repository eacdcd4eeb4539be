(** The small-step semantics of IL/F and IL/I. *)
From Lockstep Require Export Idrs Syntax.

Inductive semantics := Functional | Imperative.

Section Semantics.
  Context {lang : language}.

  Definition env := environment value.
  Definition empty : env := fun _ => None.
  Definition update (V : env) x v : env := fun y => if Pos.eqb x y then Some v else V y.

  Fixpoint update_all (V : env) xs vs : env :=
    match xs, vs with
    | x :: xs, v :: vs => update_all (update V x v) xs vs
    | _, _ => V
    end.

  Fixpoint eval_all (V : env) es : option (list value) :=
    match es with
    | [] => Some []
    | e :: es => match eval V e, eval_all V es with Some v, Some vs => Some (v :: vs) | _, _ => None end
    end.

  Record closure := Closure { captured : env; formals : list var; code : term }.
  Definition group := list (label * closure).
  Definition context := list group.

  Definition closures (V : env) (F : list (definition term)) : group :=
    tabulate (fun d => Closure V (params d) (body d)) F.

  (** The closure of [f], and the context rewound to its group. *)
  Fixpoint lookup (L : context) f : option (closure * context) :=
    match L with
    | [] => None
    | K :: outer => match get K f with Some c => Some (c, L) | None => lookup outer f end
    end.

  (** Where a body runs. This is all that tells the two semantics apart. *)
  Definition entry m (c : closure) (caller : env) vs : env :=
    update_all (match m with Functional => captured c | Imperative => caller end) (formals c) vs.

  Record event := Event { called : action; arguments : list value; reply : value }.
  Definition configuration : Type := context * env * term.

  Inductive reduces m : configuration -> option event -> configuration -> Prop :=
  | StepOp L V x e s v : eval V e = Some v -> reduces m (L, V, Let x e s) None (L, update V x v, s)
  | StepCond L V e s t v :
      eval V e = Some v -> reduces m (L, V, If e s t) None (L, V, if truth v then s else t)
  | StepExtern L V x a es s vs v :
      eval_all V es = Some vs -> reduces m (L, V, Extern x a es s) (Some (Event a vs v)) (L, update V x v, s)
  | StepFun L V F t : reduces m (L, V, Fun F t) None (closures V F :: L, V, t)
  | StepApp L V f es c L' vs :
      lookup L f = Some (c, L') -> eval_all V es = Some vs -> length (formals c) = length vs ->
      reduces m (L, V, App f es) None (L', entry m c V vs, code c).

  Definition returns (c : configuration) := match c with (_, V, Return e) => eval V e | _ => None end.

  Lemma reduces_or_not m c : (exists l c', reduces m c l c') \/ (forall l c', ~ reduces m c l c').
  Proof.
    destruct c as [[L V] [x e s | x a es s | e s t | e | F t | f es]].
    - destruct (eval V e) eqn:?; [eauto using reduces | right; inversion 1; congruence].
    - destruct (eval_all V es) eqn:?; [|right; inversion 1; congruence].
      left. do 2 eexists. now apply StepExtern with (v := some_value); eassumption.
    - destruct (eval V e) eqn:?; [eauto using reduces | right; inversion 1; congruence].
    - right. inversion 1.
    - eauto using reduces.
    - destruct (lookup L f) as [[c L']|] eqn:?, (eval_all V es) as [vs|] eqn:?;
        try (right; inversion 1; congruence).
      destruct (PeanoNat.Nat.eq_dec (length (formals c)) (length vs));
        [eauto using reduces | right; inversion 1; congruence].
  Qed.

  Lemma returns_terminal m c v : returns c = Some v -> forall l c', ~ reduces m c l c'.
  Proof. intros H l c' Step. destruct Step; discriminate. Qed.

  Lemma reduces_deterministic m a l b c : reduces m a l b -> reduces m a l c -> b = c.
  Proof. destruct 1; inversion 1; subst; try congruence. now replace v0 with v by congruence. Qed.

  Lemma reduces_silent m a l b c : reduces m a l b -> reduces m a None c -> l = None.
  Proof. destruct 1; inversion 1; reflexivity. Qed.

  Definition IL (m : semantics) : idrs event value := {|
    state := configuration;
    step := reduces m;
    result := returns;
    result_terminal := returns_terminal m;
    action_deterministic := reduces_deterministic m;
    silent_deterministic := reduces_silent m;
    step_or_terminal := reduces_or_not m
  |}.

  Lemma return_terminates m L V e : terminates (IL m) (L, V, Return e) (eval V e).
  Proof. apply (terminal_terminates (IL m) (L, V, Return e)). inversion 1. Qed.

  Lemma stuck_terminates m c : (forall l c', ~ reduces m c l c') -> returns c = None -> terminates (IL m) c None.
  Proof. intros H <-. now apply (terminal_terminates (IL m)). Qed.

  Lemma eval_all_length V es vs : eval_all V es = Some vs -> length vs = length es.
  Proof.
    revert vs. induction es as [|e es IH]; cbn; intros vs H; [now injection H as <-|].
    destruct (eval V e), (eval_all V es); try discriminate. injection H as <-. cbn. auto.
  Qed.

  Lemma lookup_app K L f :
    lookup (K ++ L) f = match lookup K f with Some (c, K') => Some (c, K' ++ L) | None => lookup L f end.
  Proof. induction K as [|G K IH]; cbn; [|destruct (get G f)]; auto. Qed.

  Lemma lookup_closures V F f :
    lookup [closures V F] f =
    option_map (fun d => (Closure V (params d) (body d), [closures V F])) (definition_of F f).
  Proof. cbn. unfold closures at 1. rewrite get_tabulate. now destruct (definition_of F f). Qed.

  (** The truth of a condition that needs no variable. *)
  Definition static (e : expr) : option bool := option_map truth (eval empty e).

  Lemma static_eval V e b : static e = Some b -> exists v, eval V e = Some v /\ truth v = b.
  Proof.
    unfold static. destruct (eval empty e) as [v|] eqn:H; [|discriminate]. intros [= <-].
    exists v. split; [|reflexivity]. now apply eval_monotone with empty.
  Qed.

  (** A conditional, or the branch that it is known to take. *)
  Definition fold_if e s t := match static e with Some true => s | Some false => t | None => If e s t end.
End Semantics.

(** Shows that a configuration is stuck, from equations that rule out its step. *)
Ltac stuck := apply stuck_terminates; [inversion 1; subst; congruence | reflexivity].

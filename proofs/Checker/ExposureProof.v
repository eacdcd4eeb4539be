(** Two IL/F terms are related in every context if they are related once exposed. *)
From Lockstep Require Export Contextual Exposure Validate.

Local Notation ILF := (IL (lang := int32) Functional).

Definition labels (K : context) := map fst (concat K).
Definition expose_closure K c := Closure (captured c) (formals c) (expose (labels K) (code c)).

Fixpoint expose_context (K : context) : context :=
  match K with
  | [] => []
  | G :: outer => map (fun entry => (fst entry, expose_closure K (snd entry))) G :: expose_context outer
  end.

Lemma labels_spec K f : existsb (Pos.eqb f) (labels K) = if lookup K f then true else false.
Proof.
  unfold labels. induction K as [|G K IH]; [reflexivity|]. cbn [concat lookup].
  rewrite map_app, existsb_app. setoid_rewrite IH.
  generalize (G :: K). induction G as [|[g c] G IHG]; cbn; [|rewrite Pos.eqb_sym; destruct (Pos.eqb g f)]; auto.
Qed.

Lemma lookup_exposed K f :
  lookup (expose_context K) f = option_map (fun '(c, R) => (expose_closure R c, expose_context R)) (lookup K f).
Proof.
  assert (Get : forall R G, get (map (fun entry => (fst entry, expose_closure R (snd entry))) G) f =
                            option_map (expose_closure R) (get G f)).
  { induction G as [|[g c] G IH]; cbn; [|destruct (Pos.eqb g f)]; auto. }
  induction K as [|G K IH]; [reflexivity|]. cbn [lookup expose_context]. rewrite Get. now destruct (get G f).
Qed.

Lemma labels_closures V F K : labels (closures V F :: K) = map name F ++ labels K.
Proof. unfold labels, closures, tabulate. cbn. now rewrite map_app, map_map. Qed.

Lemma closures_exposed V F K :
  closures V (map (map_body (expose (map name F ++ labels K))) F) :: expose_context K =
  expose_context (closures V F :: K).
Proof.
  cbn [expose_context]. unfold expose_closure. rewrite labels_closures. unfold closures, tabulate.
  now rewrite !map_map.
Qed.

(** A state of the term by itself, with the functions [K] that it has defined, gives a state of the
    exposed term and a state of the term under the context's functions [L]. *)
Definition exposed '((K, V, s) : configuration) : configuration := (expose_context K, V, expose (labels K) s).
Definition under L '((K, V, s) : configuration) : configuration := (K ++ L, V, s).

Lemma exposed_step L c d :
  reduces Functional (exposed c) None d -> exists c', d = exposed c' /\ reduces Functional (under L c) None (under L c').
Proof.
  destruct c as [[K V] [x e s | x a es s | e s t | e | F t | f es]]; cbn [exposed expose under].
  - inversion 1; subst. exists (K, update V x v, s). split; [reflexivity | now constructor].
  - inversion 1.
  - inversion 1; subst. exists (K, V, if truth v then s else t). split; [now destruct (truth v) | now constructor].
  - inversion 1.
  - inversion 1; subst. exists (closures V F :: K, V, t). split; [|constructor].
    cbn [exposed]. now rewrite closures_exposed, labels_closures.
  - destruct (existsb _ _); inversion 1 as [| | | | ? ? ? ? callee outer vs Found]; subst.
    rewrite lookup_exposed in Found. destruct (lookup K f) as [[c' R']|] eqn:Lookup; [|discriminate].
    injection Found as <- <-. exists (R', entry Functional c' V vs, code c'). split; [reflexivity|].
    constructor; [now rewrite lookup_app, Lookup | assumption ..].
Qed.

Lemma exposed_star L c d :
  star ILF (exposed c) d -> exists c', d = exposed c' /\ star ILF (under L c) (under L c').
Proof.
  remember (exposed c) as start eqn:Start. intros Star. revert c Start.
  induction Star as [|? ? ? Step _ IH]; intros first ->; [eauto using star_refl|].
  destruct (exposed_step L _ _ Step) as (next & -> & ?), (IH next eq_refl) as (last & ? & ?).
  exists last. split; [|eapply star_step]; eassumption.
Qed.

Lemma exposed_plus L c d :
  plus ILF (exposed c) d -> exists c', d = exposed c' /\ plus ILF (under L c) (under L c').
Proof.
  intros (? & (next & -> & ?)%(exposed_step L) & (last & ? & ?)%(exposed_star L)).
  exists last. split; [|exists (under L next)]; auto.
Qed.

Lemma exposed_terminal L c : terminal ILF (exposed c) -> terminates ILF (under L c) (returns (exposed c)).
Proof.
  destruct c as [[K V] [x e s | x a es s | e s t | e | F t | f es]]; cbn [exposed expose under]; intros Terminal;
    try apply return_terminates.
  1-4: apply stuck_terminates; [|reflexivity]; inversion 1; subst; eapply Terminal; econstructor; eassumption.
  rewrite labels_spec in *. destruct (lookup K f) as [[c R]|] eqn:Lookup;
    (apply stuck_terminates; [|reflexivity]); inversion 1 as [| | | | ? ? ? ? callee outer vs Found]; subst;
    eapply Terminal.
  - rewrite lookup_app, Lookup in Found. injection Found as <- <-.
    eapply StepApp with (c := expose_closure R c); [rewrite lookup_exposed, Lookup; reflexivity | eassumption ..].
  - econstructor. eassumption.
  Unshelve. all: exact zero.
Qed.

Lemma exposed_terminates L c w : terminates ILF (exposed c) w -> terminates ILF (under L c) w.
Proof.
  intros (? & (last & -> & Star)%(exposed_star L) & Terminal & <-).
  exact (star_terminates _ _ _ _ Star (exposed_terminal L _ Terminal)).
Qed.

(** What the term is about to do when the exposed term makes a system call. *)
Inductive about_to_call : configuration -> action -> list int -> Prop :=
| CallsSystem K V x a es s vs :
    eval_all V es = Some vs -> about_to_call (K, V, Extern x a es s) (system_call a) vs
| CallsContext K V f es vs :
    eval_all V es = Some vs -> lookup K f = None -> about_to_call (K, V, App f es) (free_function f) vs.

Lemma exposed_event c a vs v d : reduces Functional (exposed c) (Some (Event a vs v)) d -> about_to_call c a vs.
Proof.
  destruct c as [[K V] [| | | | | f es]]; cbn [exposed expose].
  1-5: inversion 1; now constructor.
  rewrite labels_spec. destruct (lookup K f) eqn:?; inversion 1; now constructor.
Qed.

Lemma eval_constants V (vs : list int) : eval_all V (map Const vs) = Some vs.
Proof. induction vs as [|v vs IH]; cbn; [|cbn in IH; rewrite IH]; reflexivity. Qed.

Section Soundness.
  Variable p : relation.
  Notation contexts r L L' := (contexts_related identity (sim ILF ILF p r) (parameters L') L L').

  (** A function of the context learns only its arguments. *)
  Lemma leaving_related r K K' L L' V V' f es es' vs :
    contexts r L L' -> lookup K f = None -> lookup K' f = None ->
    eval_all V es = Some vs -> eval_all V' es' = Some vs ->
    sim ILF ILF p r (K ++ L, V, App f es) (K' ++ L', V', App f es').
  Proof.
    intros Contexts Free Free' Values Values'.
    assert (Outer : lookup (K ++ L) f = lookup L f) by now rewrite lookup_app, Free.
    assert (Outer' : lookup (K' ++ L') f = lookup L' f) by now rewrite lookup_app, Free'.
    pose proof (related_domain _ _ _ _ _ Contexts f) as Domain. pose proof (get_parameters L' f) as Declared.
    rewrite Declared in Domain. destruct (lookup L f) as [[c R]|] eqn:Hc, (lookup L' f) as [[c' R']|] eqn:Hc';
      try (exfalso; cbn in Domain; intuition discriminate); [|apply bisim_term with None; stuck].
    destruct (related_params _ _ _ _ _ Contexts _ _ _ _ _ _ _ Declared eq_refl Hc Hc') as [_ Same].
    destruct (PeanoNat.Nat.eq_dec (length (formals c)) (length vs)) as [Arity | Arity];
      [|apply bisim_term with None; stuck].
    assert (Arity' : length (formals c') = length vs) by congruence.
    exact (sim_retract ILF ILF _ _ _ _ _ _ _ _
      (StepApp Functional _ V _ _ _ _ _ Hc (eval_constants _ _) Arity) (StepApp _ _ _ _ _ _ _ _ Outer Values Arity)
      (StepApp Functional _ V _ _ _ _ _ Hc' (eval_constants _ _) Arity') (StepApp _ _ _ _ _ _ _ _ Outer' Values' Arity')
      (interchangeable_refl Functional p _ r L L' V Contexts)).
  Qed.

  Lemma exposed_related r L L' c c' :
    contexts r L L' -> related ILF ILF p (exposed c) (exposed c') -> sim ILF ILF p r (under L c) (under L' c').
  Proof.
    intros Contexts Related.
    apply (sim_coinduction ILF ILF p r (fun a b =>
      exists c c', a = under L c /\ b = under L' c' /\ related ILF ILF p (exposed c) (exposed c'))); [|eauto].
    clear c c' Related. intros r' Before Assumed ? ? (c & c' & -> & -> & Related).
    destruct (related_unfold _ _ _ _ _ Related) as [d d' Plus Plus' | w | d d' Star Star' Ready _ [Forth _] | ->].
    - destruct (exposed_plus L _ _ Plus) as (? & -> & ?), (exposed_plus L' _ _ Plus') as (? & -> & ?).
      eapply sim_silent; [eassumption .. | left; apply Assumed; eauto].
    - apply bisim_term with w; now apply exposed_terminates.
    - destruct (exposed_star L _ _ Star) as (e & -> & Steps), (exposed_star L' _ _ Star') as (e' & -> & Steps').
      apply (sim_expansion_closed _ _ _ _ _ _ _ _ Steps Steps'). clear - Contexts Before Assumed Ready Forth.
      destruct Ready as ([a vs v] & ? & Step), (Forth _ _ Step) as (? & Calls'%exposed_event & _).
      apply exposed_event in Step. destruct Step as [K V y a es s vs Values | K V f es vs Values];
        inversion Calls' as [K' V' y' ? es' s' ? Values' | K' V' ? es' ? Values']; subst; cbn [under].
      + apply sim_let_call; [congruence|]. intros reply. left. apply Assumed.
        exists (K, update V y reply, s), (K', update V' y' reply, s'). repeat split.
        destruct (Forth _ _ (StepExtern _ _ _ _ _ _ _ _ reply Values)) as (? & Step' & ?). now inversion Step'; subst.
      + eapply sim_monotone; [exact Before | eapply leaving_related; eassumption].
    - now apply sim_error, exposed_terminates.
  Qed.
End Soundness.

(** Whatever IL/F program is built around [left] and around [right], the two are related. *)
Definition related_in_every_context (p : relation) (left right : term) :=
  forall C, programs_related p Functional (fill C left) Functional (fill C right).

Definition total (V : env) := forall x, V x <> None.

Lemma total_update V x v : total V -> total (update V x v).
Proof. intros Total y. unfold update. now destruct (Pos.eqb x y). Qed.

Lemma total_update_all xs : forall V vs, total V -> total (update_all V xs vs).
Proof. induction xs; intros V []; cbn; auto using total_update. Qed.

Theorem validate_exposed_sound w p left right :
  validate p Functional (expose [] left) Functional (expose [] right) w = true ->
  related_in_every_context p left right.
Proof.
  intros Accept C inputs. apply related_iff_sim.
  apply (fill_congruence Functional p total total_update); [intros; now apply total_update_all | | easy |
    apply contexts_related_empty].
  intros r L L' V Total Contexts. apply (exposed_related p r L L' ([], V, left) ([], V, right) Contexts).
  apply validate_related with w (fun x => or_zero (V x)); [|exact Accept].
  intros x. specialize (Total x). now destruct (V x).
Qed.

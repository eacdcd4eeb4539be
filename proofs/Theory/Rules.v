(** The admissible rules for IL's terms. *)
From Lockstep Require Export Semantics Similarity.

Section Rules.
  Context {lang : language} (m m' : semantics) (p : relation) (r : configuration -> configuration -> Prop).
  Notation related := (sim (IL m) (IL m') p r).
  Notation assumed_or_related := (sim_or (IL m) (IL m') p r).

  Lemma sim_steps c c' d d' :
    reduces m c None d -> reduces m' c' None d' -> assumed_or_related d d' -> related c c'.
  Proof. intros H H'. apply sim_silent; now apply plus_one. Qed.

  Lemma sim_step_left c d c' : reduces m c None d -> related d c' -> related c c'.
  Proof. intros H. apply sim_expansion_closed; [now apply star_one | apply star_refl]. Qed.

  Lemma sim_step_right c c' d' : reduces m' c' None d' -> related c d' -> related c c'.
  Proof. intros H. apply sim_expansion_closed; [apply star_refl | now apply star_one]. Qed.

  Lemma sim_let_op L L' V V' x x' e e' s s' :
    eval V e = eval V' e' ->
    (forall v, assumed_or_related (L, update V x v, s) (L', update V' x' v, s')) ->
    related (L, V, Let x e s) (L', V', Let x' e' s').
  Proof.
    intros He H. destruct (eval V e) as [v|] eqn:Hv.
    - eapply sim_steps; eauto using StepOp.
    - apply bisim_term with None; stuck.
  Qed.

  Lemma sim_let_call L L' V V' x x' a es es' s s' :
    eval_all V es = eval_all V' es' ->
    (forall v, assumed_or_related (L, update V x v, s) (L', update V' x' v, s')) ->
    related (L, V, Extern x a es s) (L', V', Extern x' a es' s').
  Proof.
    intros He H. destruct (eval_all V es) as [vs|] eqn:Hv; [|apply bisim_term with None; stuck].
    eapply sim_fold, GenerateExtern; try apply star_refl.
    1, 2: exists (Event a vs some_value); eexists; now constructor.
    split; inversion 1; subst; (eexists; split; [constructor; congruence | apply H]).
  Qed.

  Lemma sim_cond L L' V V' e e' s s' t t' :
    eval V e = eval V' e' ->
    (forall v, eval V e = Some v -> truth v = true -> assumed_or_related (L, V, s) (L', V', s')) ->
    (forall v, eval V e = Some v -> truth v = false -> assumed_or_related (L, V, t) (L', V', t')) ->
    related (L, V, If e s t) (L', V', If e' s' t').
  Proof.
    intros He Hs Ht. destruct (eval V e) as [v|] eqn:Hv; [|apply bisim_term with None; stuck].
    eapply sim_steps; [apply StepCond with (v := v); congruence ..|]. destruct (truth v) eqn:?; eauto.
  Qed.

  Lemma sim_return L L' V V' e e' : eval V e = eval V' e' -> related (L, V, Return e) (L', V', Return e').
  Proof. intros H. apply bisim_term with (eval V e); [|rewrite H]; apply return_terminates. Qed.

  Lemma if_elimination L L' V V' e s s' t t' :
    (static e = None -> eval V e = eval V' e) ->
    (forall v, eval V e = Some v -> truth v = true -> static e <> Some false -> related (L, V, s) (L', V', s')) ->
    (forall v, eval V e = Some v -> truth v = false -> static e <> Some true -> related (L, V, t) (L', V', t')) ->
    related (L, V, If e s t) (L', V', fold_if e s' t').
  Proof.
    intros He Hs Ht. unfold fold_if. destruct (static e) as [b|] eqn:Hb.
    - destruct (static_eval V _ _ Hb) as (v & Hv & Htruth).
      eapply sim_step_left; [apply StepCond, Hv|]. rewrite Htruth.
      destruct b; [eapply Hs | eapply Ht]; eauto; discriminate.
    - apply sim_cond; [auto | right; eapply Hs | right; eapply Ht]; eauto; discriminate.
  Qed.
End Rules.

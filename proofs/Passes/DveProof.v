(** Dead variable elimination gives a similar program, by the inductive method. *)
From Lockstep Require Export Method Dve.

Section DveProof.
  Context {lang : language} (m : semantics).
  Notation similar := (sim (IL m) (IL m) Sim).

  Definition agree_on (X : list var) (V V' : env) := forall x, In x X -> V x = V' x.

  Definition dve_relation : ProofRelation signature := {|
    Param '(xs, X) ys ys' := ys = xs /\ ys' = select X xs xs;
    Arg '(xs, X) V V' vs vs' := vs' = select X xs vs /\ (m = Imperative -> agree_on (without X xs) V V');
    Idx _ f f' := f = f'
  |}.

  Lemma agree_on_incl X Y V V' : agree_on X V V' -> incl Y X -> agree_on Y V V'.
  Proof. unfold agree_on. auto. Qed.

  Lemma agree_eval X V V' e : agree_on X V V' -> incl (free e) X -> eval V e = eval V' e.
  Proof. intros H ?. apply eval_free. auto. Qed.

  Lemma agree_eval_all X V V' es : agree_on X V V' -> incl (flat_map free es) X -> eval_all V es = eval_all V' es.
  Proof.
    intros H. induction es as [|e es IH]; cbn; [reflexivity|]. intros []%incl_app_inv.
    now rewrite (agree_eval X V V'), IH.
  Qed.

  Lemma agree_update_all X xs : forall vs V V',
    length xs = length vs -> agree_on (without X xs) V V' ->
    agree_on X (update_all V xs vs) (update_all V' (select X xs xs) (select X xs vs)).
  Proof.
    induction xs as [|x xs IH]; intros [|v vs] V V' [=] Agree; cbn.
    - intros y ?. apply Agree, in_without. auto.
    - destruct (member_spec x X); cbn; (apply IH; [assumption|]); intros y []%in_without; unfold update;
        destruct (Pos.eqb_spec x y); try congruence; apply Agree, in_without; cbn; tauto.
  Qed.

  Lemma agree_update X x v V V' : agree_on (without X [x]) V V' -> agree_on X (update V x v) (update V' x v).
  Proof.
    intros H y ?. unfold update. destruct (Pos.eqb_spec x y); [reflexivity|]. apply H, in_without. cbn. tauto.
  Qed.

  Lemma eval_all_select X xs : forall V es vs,
    eval_all V es = Some vs -> eval_all V (select X xs es) = Some (select X xs vs).
  Proof.
    induction xs as [|x xs IH]; intros V [|e es] vs; cbn; try easy; [now intros [= <-]|].
    destruct (eval V e) eqn:He, (eval_all V es) eqn:Hes; intros [= <-].
    destruct (member x X); cbn; now rewrite ?He, (IH _ _ _ Hes).
  Qed.

  Theorem dve_correct s : forall Λ r L L' V V',
    tlive m Λ s -> contexts_related dve_relation (similar r) Λ L L' -> agree_on (info s) V V' ->
    similar r (L, V, erase s) (L', V', dve Λ s).
  Proof.
    induction s as [X x e s IH | X x a es s IH | X e s t IHs IHt | X e | X F t IHF IHt | X f es];
      intros Λ r L L' V V' Live HL Agree; inversion_clear Live; cbn [erase dve info] in *.
    - destruct (member_spec x (info s)) as [|Dead].
      + apply sim_let_op; [eauto using agree_eval | right; eauto using agree_update, agree_on_incl].
      + destruct (eval V e) as [v|] eqn:Hv; [|apply sim_error; stuck].
        eapply sim_step_left; [constructor; exact Hv|]. apply IH; auto. intros y Hy. unfold update.
        destruct (Pos.eqb_spec x y) as [->|]; [contradiction|].
        apply (agree_on_incl _ (without (info s) [x]) _ _ Agree), in_without; cbn; tauto.
    - apply sim_let_call; [eauto using agree_eval_all | right; eauto using agree_update, agree_on_incl].
    - apply if_elimination; intros; [eapply agree_eval | apply IHs | apply IHt]; eauto using agree_on_incl.
    - apply sim_return. eauto using agree_eval.
    - eapply fun_compatibility with (Λ := tabulate signature_of F); [|exact HL | eauto using agree_on_incl].
      apply same_names_related; try easy. intros r' d W W' vs ? K K' HK Hd [-> Callers] Hn.
      apply IHF; auto. apply agree_update_all; [exact Hn|]. destruct m; cbn; eauto using agree_on_incl.
    - replace (get Λ f) with (Some (xs, Y)). eapply application; [exact HL | eassumption | reflexivity |].
      intros c c' ? ? _ _. cbn zeta. intros [-> ->]. split; [|easy]. intros vs Hvs Hn. exists (select Y xs vs). repeat split.
      + rewrite <- (agree_eval_all X V V'); auto using eval_all_select.
      + now apply select_length.
      + eauto using agree_on_incl.
  Qed.

  Corollary dve_similar s V V' :
    tlive m [] s -> agree_on (info s) V V' -> related (IL m) (IL m) Sim ([], V, erase s) ([], V', dve [] s).
  Proof. intros. apply related_iff_sim, dve_correct; auto using contexts_related_empty. Qed.
End DveProof.

(** An executable true-liveness analysis, whose result satisfies [tlive]. *)
From Lockstep Require Export Dve.
From Lockstep Require Import Saturation.

Definition pair_eq_dec (a b : label * var) : {a = b} + {a <> b}.
Proof. decide equality; apply Pos.eq_dec. Defined.

Section LiveAnalysis.
  Context {lang : language} (m : semantics).
  Implicit Types Λ : list (label * signature).

  Fixpoint reads (s : term) : list var :=
    match s with
    | Let _ e s => free e ++ reads s
    | Extern _ _ es s => flat_map free es ++ reads s
    | If e s t => free e ++ reads s ++ reads t
    | Return e => free e
    | Fun F t => reads t ++ flat_map (fun d => reads (body d)) F
    | App _ es => flat_map free es
    end.

  Section Universe.
    Variable U : list var.

    (** [R] holds [(f, x)] if [x] is live in the body of [f]. *)
    Definition live_in R (d : definition term) :=
      filter (fun x => if in_dec pair_eq_dec (name d, x) R then true else false) U.
    Definition extend F R Λ := tabulate (fun d => (params d, live_in R d)) F ++ Λ.
    Definition solve (live : list (label * signature) -> term -> list var) Λ F :=
      saturate pair_eq_dec
        (fun R => flat_map (fun d => map (pair (name d)) (live (extend F R Λ) (body d))) F)
        (list_prod (map name F) U).

    Fixpoint live Λ (s : term) {struct s} : list var :=
      match s with
      | Let x e s => let X := live Λ s in without X [x] ++ if member x X then free e else []
      | Extern x _ es s => without (live Λ s) [x] ++ flat_map free es
      | If e s t =>
          match static e with
          | Some true => live Λ s
          | Some false => live Λ t
          | None => free e ++ live Λ s ++ live Λ t
          end
      | Return e => free e
      | Fun F t =>
          let R := solve live Λ F in
          live (extend F R Λ) t ++
          match m with Functional => flat_map (fun d => without (live_in R d) (params d)) F | Imperative => [] end
      | App f es =>
          match get Λ f with
          | Some (xs, Y) =>
              flat_map free (select Y xs es) ++ match m with Functional => [] | Imperative => without Y xs end
          | None => []
          end
      end.

    Fixpoint annotate_live Λ (s : term) {struct s} : annotated (list var) :=
      let X := live Λ s in
      match s with
      | Let x e s => ALet X x e (annotate_live Λ s)
      | Extern x a es s => AExtern X x a es (annotate_live Λ s)
      | If e s t => AIf X e (annotate_live Λ s) (annotate_live Λ t)
      | Return e => AReturn X e
      | Fun F t =>
          let R := solve live Λ F in
          let annotate d :=
            Define (name d) (params d) (with_info (live_in R d) (annotate_live (extend F R Λ) (body d))) in
          AFun X (map annotate F) (annotate_live (extend F R Λ) t)
      | App f es => AApp X f es
      end.

    Lemma info_annotate_live Λ s : info (annotate_live Λ s) = live Λ s.
    Proof. now destruct s. Qed.

    Lemma erase_annotate_live s : forall Λ, erase (annotate_live Λ s) = s.
    Proof.
      induction s; intros Λ; cbn; f_equal; auto. apply erase_group. intros. rewrite erase_with_info. auto.
    Qed.

    Definition bounded Λ := forall f xs Y, get Λ f = Some (xs, Y) -> incl Y U.

    Lemma extend_bounded F R Λ : bounded Λ -> bounded (extend F R Λ).
    Proof.
      intros H f xs Y. unfold extend. rewrite get_app, get_tabulate.
      destruct (definition_of F f); [intros [= _ <-]; apply incl_filter | apply H].
    Qed.

    Local Ltac split_inclusions :=
      repeat match goal with H : incl (_ ++ _) _ |- _ => apply incl_app_inv in H as [] end.

    Lemma live_bounded s : forall Λ, bounded Λ -> incl (reads s) U -> incl (live Λ s) U.
    Proof.
      induction s; intros Λ HΛ Reads; cbn [live reads] in *; split_inclusions.
      - destruct (member x _); auto using incl_app, without_incl, incl_nil_l.
      - auto using incl_app, without_incl.
      - destruct (static e) as [[]|]; auto using incl_app.
      - assumption.
      - apply incl_app; [auto using extend_bounded|]. destruct m; [|easy].
        apply flat_map_incl. intros. apply without_incl, incl_filter.
      - destruct (get Λ f) as [[xs Y]|] eqn:Hf; [|easy]. apply incl_app.
        + rewrite flat_map_incl in *. intros e He%select_incl. auto.
        + destruct m; [easy | eauto using without_incl].
    Qed.

    Lemma tlive_weaken Λ s X : tlive m Λ s -> incl (info s) X -> tlive m Λ (with_info X s).
    Proof. destruct 1; cbn; intros; econstructor; eauto; intros; (eapply incl_tran; [|eassumption]); auto. Qed.

    Definition declares Λ Z := forall f, get Z f = option_map fst (get Λ f).

    Lemma extend_declares F R Λ Z : declares Λ Z -> declares (extend F R Λ) (tabulate params F ++ Z).
    Proof. intros H f. unfold extend. rewrite !get_app, !get_tabulate. now destruct (definition_of F f); cbn. Qed.

    Lemma solve_closed Λ F d :
      bounded Λ -> In d F -> incl (reads (body d)) U ->
      incl (live (extend F (solve live Λ F) Λ) (body d)) (live_in (solve live Λ F) d).
    Proof.
      intros HΛ Hd Reads x Hx. assert (In x U) by (revert Hx; apply live_bounded; auto using extend_bounded).
      apply filter_In. split; [assumption|]. destruct (in_dec _ _ _) as [|[]]; [reflexivity|].
      apply saturate_closed; [auto using in_prod, in_map|]. apply in_flat_map. exists d. auto using in_map.
    Qed.

    Local Hint Resolve incl_refl incl_appl incl_appr extend_bounded extend_declares : core.

    Lemma annotate_live_sound Z s : well_formed Z s -> forall Λ,
      declares Λ Z -> bounded Λ -> incl (reads s) U -> tlive m Λ (annotate_live Λ s).
    Proof.
      induction 1 as [| | | | Z F t _ IHF _ IHt | Z f es xs Hf]; intros Λ Declares HΛ Reads;
        cbn [annotate_live live reads] in *; split_inclusions.
      - constructor; rewrite ?info_annotate_live; auto. intros ->%member_true. auto.
      - constructor; rewrite ?info_annotate_live; auto.
      - constructor; rewrite ?info_annotate_live; auto; destruct (static e) as [[]|]; auto; congruence.
      - now constructor.
      - set (R := solve live Λ F). set (F' := map _ F). rewrite flat_map_incl in * |-.
        assert (E : tabulate signature_of F' ++ Λ = extend F R Λ).
        { unfold extend, F', tabulate, signature_of. rewrite map_map. f_equal. apply map_ext. intros d.
          cbn. now rewrite info_with_info. }
        constructor; rewrite ?E, ?info_annotate_live; auto.
        + intros -> ? (d & <- & Hd)%in_map_iff. cbn [body params]. rewrite info_with_info.
          apply incl_appr. intros x Hx. apply in_flat_map. eauto.
        + intros ? (d & <- & Hd)%in_map_iff. apply tlive_weaken; auto.
          rewrite info_annotate_live. apply solve_closed; auto.
      - rewrite Declares in Hf. destruct (get Λ f) as [[? Y]|] eqn:E; [injection Hf as -> | discriminate].
        econstructor; eauto. intros ->. auto.
    Qed.
  End Universe.

  Definition analyse_live s := annotate_live (nodup Pos.eq_dec (reads s)) [] s.

  Theorem analyse_live_sound s : well_formed [] s -> tlive m [] (analyse_live s) /\ erase (analyse_live s) = s.
  Proof.
    intros H. unfold analyse_live. split; [|exact (erase_annotate_live _ s [])].
    apply (annotate_live_sound _ _ _ H); try easy.
    intros x. apply nodup_In.
  Qed.
End LiveAnalysis.

(define (stream inspect)
  (:stream sample-view
    :inputs (?b) :domain (Graspable ?b) :fluents (AtPose)
    :outputs (?v) :certified (View ?b ?v))
  (:stream plan-aim
    :inputs (?b ?v) :domain (View ?b ?v) :fluents (AtPose)
    :outputs (?t) :certified (Aimed ?v ?t)))

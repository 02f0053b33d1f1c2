process DESTRUCT_CALL {
    tag "${meta.id}"
    label 'process_high'

    // Built from recipes/Dockerfile. Name your registry's copy in the pipeline's configuration.
    container 'destruct-sv:0.1.0'

    input:
    // Staged apart, since the two may have one name. Give [] for no normal, or for no genes.
    tuple val(meta), path(tumour, stageAs: 'tumour/*'), path(normal, stageAs: 'normal/*')
    tuple val(meta2), path(fasta)
    tuple val(meta3), path(genes)

    output:
    tuple val(meta), path("${prefix}.vcf.gz"), emit: vcf
    tuple val(meta), path("${prefix}.vcf.gz.{tbi,csi}"), emit: index
    tuple val(meta), path("${prefix}_destruct"), emit: results
    tuple val(meta), path("*_mqc.json"), emit: multiqc
    path "versions.yml", emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def with_normal = normal ?: ''
    def with_genes = genes ? "--genes ${genes}" : ''
    def memory = task.memory ? "--max-memory ${task.memory.toMega()}MB" : ''
    prefix = task.ext.prefix ?: "${meta.id}"
    """
    destruct call --threads ${task.cpus} ${memory} ${with_genes} ${args} -o "${prefix}_destruct" ${tumour} ${with_normal} ${fasta}
    destruct export "${prefix}_destruct" --for multiqc -o .
    for file in "${prefix}_destruct"/calls.vcf.gz*; do
        cp "\$file" "${prefix}\${file##*/calls}"
    done
    printf '"%s":\\n    destruct: %s\\n' '${task.process}' "\$(destruct --version | sed 's/.* //')" > versions.yml
    """

    stub:
    prefix = task.ext.prefix ?: "${meta.id}"
    """
    mkdir "${prefix}_destruct"
    echo | gzip > "${prefix}.vcf.gz"
    touch "${prefix}.vcf.gz.tbi" "${prefix}.destruct_calls_mqc.json"
    printf '"%s":\\n    destruct: %s\\n' '${task.process}' "\$(destruct --version | sed 's/.* //')" > versions.yml
    """
}
